"""What the pages are made of: controls, panels, forms and downloads."""
