module treverse/internal/compat

go 1.26.0
