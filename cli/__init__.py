"""The mmidx command, which bin/mmidx starts.  docs/command.md is its manual."""

# The version of the extension that the command's SQL needs.
VERSION = "0.2.0"
