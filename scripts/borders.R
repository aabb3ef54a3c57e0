# Prints the dashboard's built-in borders as GeoJSON: Natural Earth's 1:50m outlines, under the names of ISO 3166.
# Usage: Rscript borders.R FOLDER_OF_ISO_CODES

# Spellings in wide use that neither source has. EL and UK are Eurostat's. Both Congos go by "Congo".
ALSO <- list(
  CD = c("Congo", "DR Congo", "Congo, Dem. Rep.", "Congo-Kinshasa"), CG = c("Congo, Rep.", "Congo-Brazzaville"),
  EG = "Egypt, Arab Rep.", IR = "Iran, Islamic Rep.", KR = "Korea, Rep.", VE = "Venezuela, RB", YE = "Yemen, Rep.",
  GB = c("UK", "Great Britain"), GR = "EL", LY = "Libyan Arab Jamahiriya", MM = "Burma", MO = "Macau",
  MK = "Macedonia, the former Yugoslav Republic of", PS = "Palestinian Territory, Occupied", XK = "XKX",
  "US-DC" = "Washington DC", "US-VI" = "Virgin Islands"
)
SHOWN <- list(CD = "Democratic Republic of the Congo", CG = "Republic of the Congo")
TERRITORIES <- c("AS", "GU", "MP", "PR", "VI")
OUTLYING <- c("US-AS", "US-GU", "US-MP") # too far away to frame with the states

iso <- function(part) jsonlite::fromJSON(file.path(commandArgs(TRUE), paste0("iso_3166-", part, ".json")))[[1]]
earth <- new.env()
data(list = c("countries50", "map_units50", "states50"), package = "rnaturalearthdata", envir = earth)

# A small island needs a third decimal to keep its shape.
ring_of <- function(part) {
  points <- unname(round(attr(part, "coords"), if (attr(part, "area") < 0.05) 3 else 2))
  points[c(TRUE, rowSums(abs(diff(points))) > 0), , drop = FALSE]
}

# A hole follows the ring that it is in.
outline <- function(layer, rows) {
  parts <- unlist(lapply(attr(layer, "polygons")[rows], attr, "Polygons"))
  if (length(parts) == 0) return(NULL)
  polygons <- split(lapply(parts, ring_of), cumsum(!vapply(parts, attr, TRUE, "hole")))
  list(type = "MultiPolygon", coordinates = unname(polygons))
}

feature <- function(kind, code, name, others, geometry) {
  spellings <- unique(c(name, code, others, ALSO[[code]]))
  properties <- list(kind = kind, name = name, names = I(spellings[!is.na(spellings)]), outlying = code %in% OUTLYING)
  list(type = "Feature", properties = properties, geometry = geometry)
}

standard <- iso(1)
wholes <- attr(earth$countries50, "data")
units <- attr(earth$map_units50, "data")
wholes$iso_a2[wholes$admin == "Kosovo"] <- "XK"
units$iso_a2[units$geounit == "Jan Mayen"] <- "SJ"
units$code <- ifelse(is.na(units$iso_a2), wholes$iso_a2[match(units$adm0_a3, wholes$adm0_a3)], units$iso_a2)

# A part with a code of its own, such as French Guiana, is not drawn with its country.
country <- function(code) {
  own <- which(units$code == code)
  whole <- which(wholes$iso_a2 == code)
  undivided <- length(whole) == 1 && all(units$code[units$adm0_a3 == wholes$adm0_a3[whole]] == code)
  entry <- standard[match(code, standard$alpha_2), ]
  spellings <- c(
    SHOWN[[code]], entry$common_name, entry$name, entry$official_name, entry$alpha_3,
    wholes$admin[whole], wholes$name_long[whole], if (length(own) == 1) units$geounit[own]
  )
  geometry <- if (undivided) outline(earth$countries50, whole) else outline(earth$map_units50, own)
  feature("countries", code, spellings[!is.na(spellings)][1], spellings, geometry)
}

uncoded <- function(row) feature("countries", NA_character_, units$geounit[row], NULL, outline(earth$map_units50, row))

divisions <- iso(2)
states <- attr(earth$states50, "data")
state <- function(postal) {
  code <- paste0("US-", postal)
  geometry <- if (postal %in% TERRITORIES) {
    outline(earth$map_units50, which(units$code == postal))
  } else {
    outline(earth$states50, which(states$iso_3166_2 == code))
  }
  feature("states", code, divisions$name[divisions$code == code], postal, geometry)
}

# The page needs the codes of other countries' provinces to know when BE may be Berlin or Bern.
lettered <- divisions$code[grepl("^..-[A-Z]{2,3}$", divisions$code)]
owners <- standard$name[match(substr(lettered, 1, 2), standard$alpha_2)]

borders <- list(
  type = "FeatureCollection",
  provinces = lapply(split(substring(lettered, 4), owners), I),
  features = c(
    lapply(c(standard$alpha_2, "XK"), country),
    lapply(which(is.na(units$code)), uncoded),
    lapply(c(states$postal[states$iso_a2 == "US"], TERRITORIES), state)
  )
)
writeLines(jsonlite::toJSON(borders, auto_unbox = TRUE, digits = NA, null = "null"), useBytes = TRUE)
