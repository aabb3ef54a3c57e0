# Installing, from the Makefile. The program needs no other file: its schemas and examples are built in.
PREFIX ?= /usr/local
DOCUMENTS = README.md $(wildcard docs/*.md docs/*.png) $(call sources,examples,*.*)

.PHONY: install uninstall deb

install: all
	install -D $(BUILD)/tailwater '$(DESTDIR)$(PREFIX)/bin/tailwater'
	install -D -m 644 packaging/copyright '$(DESTDIR)$(PREFIX)/share/doc/tailwater/copyright'
	@for file in $(DOCUMENTS); do install -D -m 644 $$file '$(DESTDIR)$(PREFIX)/share/doc/tailwater/'$$file || exit; done

uninstall:
	rm -rf '$(DESTDIR)$(PREFIX)/bin/tailwater' '$(DESTDIR)$(PREFIX)/share/doc/tailwater'

deb: all
	@scripts/packages.sh deb
	@rm -rf $(BUILD)/deb
	@$(MAKE) --no-print-directory install PREFIX=/usr DESTDIR=$(BUILD)/deb/root
	@packaging/deb.sh $(BUILD)
