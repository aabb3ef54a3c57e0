# The dashboard: its own files, and Debian's Chart.js, Leaflet and Natural Earth borders, go into the binary.

JAVASCRIPT ?= /usr/share/javascript
ISO_CODES ?= /usr/share/iso-codes/json
EMBEDDED += $(sort $(wildcard web/src/*)) $(BUILD)/web/borders.geojson \
            $(addprefix $(JAVASCRIPT)/,chart.js/chart.min.js leaflet/leaflet.min.js leaflet/leaflet.css)

.DEFAULT_GOAL := all

$(BUILD)/web/borders.geojson: scripts/borders.R
	@mkdir -p $(@D)
	@LC_ALL=C.UTF-8 Rscript --vanilla $< $(ISO_CODES) > $@

$(BUILD)/web/: $(BUILD)/web/borders.geojson
	@:
