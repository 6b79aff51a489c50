#: The version of mtcore.
__version__ = "0.5.0"
