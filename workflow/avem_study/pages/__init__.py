"""The web pages of the results. They load nothing from elsewhere."""
