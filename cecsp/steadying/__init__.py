"""The stage after a search: it gives a schedule fewer changes of usage, and no worse a value."""
