# The dashboard: its own files, and Debian's Chart.js and Leaflet, go into the binary.

JAVASCRIPT ?= /usr/share/javascript
EMBEDDED += $(sort $(wildcard web/src/*)) \
            $(addprefix $(JAVASCRIPT)/,chart.js/chart.min.js leaflet/leaflet.min.js leaflet/leaflet.css)
