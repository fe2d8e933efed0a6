"""Makes a signalled network of a survey, inspects it, and lays it out as a diagram."""
