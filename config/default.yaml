# Our best settings.
