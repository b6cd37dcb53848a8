"""Primavera P6: XER, XML and exported sheets."""
