"""`python -m emg_bringup` is `emg`."""

from emg_bringup.cli import main

main()
