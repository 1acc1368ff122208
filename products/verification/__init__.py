"""How good the forecasts were: pairs of forecast and observation, their scores, and the page that shows them."""
