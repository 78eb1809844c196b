"""The mark editor of `ifml review`: an edit model that needs no browser, and a Bokeh page over it."""
