"""The subcommands: each has ``main(arguments)``, which calls the library and prints."""
