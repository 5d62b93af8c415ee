"""Linear operators that make an image or carry it to another velocity."""
