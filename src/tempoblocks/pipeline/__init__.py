"""The order of the stages of `fit`, `apply` and `sweep`, from the options to the model."""
