"""Reports: each module adds the sections that a recording or a study has content for."""
