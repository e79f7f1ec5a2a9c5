"""From a recipe's records to its examples."""
