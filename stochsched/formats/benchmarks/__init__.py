"""The research literature's formats, a file each."""
