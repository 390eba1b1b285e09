"""The screens: views of a Study, which hold no statistics."""
