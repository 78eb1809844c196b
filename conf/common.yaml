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
    handlers:
      file:
        encoding: utf-8 # file names may have letters that the system's own encoding lacks
  help:
    template: |
      Usage: ifml ${hydra.job.name} [key=value ...] [hydra.run.dir=FOLDER]

      ${hydra.help.header}
      These are all the settings, with their values. The manual's page "Settings" explains each.

      $CONFIG
