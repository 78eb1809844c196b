"""The editor's page: plots, texts, and the commands that buttons, keys and drags send."""
