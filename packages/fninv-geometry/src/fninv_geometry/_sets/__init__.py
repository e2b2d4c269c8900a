"""One encoder for each application."""
