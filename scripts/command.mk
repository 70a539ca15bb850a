# Installs the command: bin/mmidx among PostgreSQL's programs, and its code in the shared folder.

COMMAND_DIR = $(datadir)/mmidx
COMMAND_FOLDERS = cli cli/boxes cli/load cli/pictures

# Users cannot write in that folder, so Python would compile the code at every start.
COMPILE_COMMAND = $(PYTHON) -m compileall -qq -d '$(COMMAND_DIR)' '$(DESTDIR)$(COMMAND_DIR)' 2>/dev/null || true

install: install-command
install-command:
	$(MKDIR_P) build '$(DESTDIR)$(bindir)' $(COMMAND_FOLDERS:%='$(DESTDIR)$(COMMAND_DIR)/%')
	for folder in $(COMMAND_FOLDERS); do \
		$(INSTALL_DATA) $(TOP)/$$folder/*.* '$(DESTDIR)$(COMMAND_DIR)'/$$folder || exit; \
	done
	$(COMPILE_COMMAND)
	sed -e "s|^bindir=''|bindir='$(bindir)'|" -e "s|^datadir=''|datadir='$(COMMAND_DIR)'|" \
		$(TOP)/bin/mmidx >build/mmidx.new
	$(INSTALL_SCRIPT) build/mmidx.new '$(DESTDIR)$(bindir)/mmidx'
	rm build/mmidx.new

uninstall: uninstall-command
uninstall-command:
	rm -rf '$(DESTDIR)$(bindir)/mmidx' '$(DESTDIR)$(COMMAND_DIR)'

.PHONY: install-command uninstall-command
