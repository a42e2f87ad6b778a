"""The text of model files, and the expressions in it as graphs with values and derivatives."""
