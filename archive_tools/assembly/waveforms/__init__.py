"""Plans the records that a request selects, and reads them."""
