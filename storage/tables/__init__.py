"""Tables that users write or save: CSV files, their dates, lists of places and past forecasts."""
