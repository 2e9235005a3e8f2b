"""The families of classifiers, one module each. `family` says what each must do."""
