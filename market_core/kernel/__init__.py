"""The compiled loops that clear divisible orders on a network. They count volume in kilowatts."""
