"""From one signal to its beat table and its result."""
