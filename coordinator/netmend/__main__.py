"""This module lets `python -m netmend` run the command line."""

from netmend.cli import main

main()
