"""Rolling stock: train classes, brake data and railtoolkit files."""
