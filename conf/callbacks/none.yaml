# No early stopping. The run still writes its checkpoints.
