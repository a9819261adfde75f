"""Self-contained HTML pages: everything they show is embedded, and they run no script."""
