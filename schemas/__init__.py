"""The pandera model of every table, and the settings. Import the module that you need: this one loads nothing."""
