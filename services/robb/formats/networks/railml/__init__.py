"""railML, versions 2 and 3."""
