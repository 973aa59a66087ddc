"""From files to a city. See docs/your-city.md."""
