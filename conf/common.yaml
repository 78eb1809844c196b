# Hydra's own settings, shared by the commands.
hydra:
  run:
    dir: outputs/${hydra.job.name}/${now:%Y-%m-%d_%H-%M-%S}
  sweep:
    dir: outputs/${hydra.job.name}/${now:%Y-%m-%d_%H-%M-%S}
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
  help:
    template: |
      Usage: ifml ${hydra.job.name} [key=value ...] [hydra.run.dir=FOLDER]

      Settings and their defaults, which docs/training.md explains:

      $CONFIG
