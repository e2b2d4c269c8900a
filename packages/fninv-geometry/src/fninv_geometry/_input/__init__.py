"""Points and regions, in the forms that callers have them."""
