package compat

import (
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
)

// publicPackages returns the types of each package that a user can import.
func (t tree) publicPackages() ([]*types.Package, error) {
	list, err := command(t.dir, "go", "list", "-trimpath", "-export", "-deps", "-f", "{{.ImportPath}}\t{{.Name}}\t{{.DepOnly}}\t{{.Export}}", "./...")
	if err != nil {
		return nil, err
	}
	var paths []string
	exports := map[string]string{}
	for line := range strings.Lines(string(list)) {
		column := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		path, name, foreign := column[0], column[1], column[2] == "true"
		exports[path] = column[3]
		if !foreign && name != "main" && !isInternal(path) {
			paths = append(paths, path)
		}
	}
	from := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	packages := make([]*types.Package, len(paths))
	for i, path := range paths {
		if packages[i], err = from.Import(path); err != nil {
			return nil, err
		}
	}
	return packages, nil
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }
