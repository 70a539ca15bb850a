"""Readers of object detections.  They need no server, and only the standard library."""
