package check

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// sources returns the project's Go files, tests and examples apart, by folder.
func sources(t *testing.T) map[string][]string {
	t.Chdir(Root(t))
	folders := map[string][]string{}
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if path = filepath.ToSlash(path); strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") && !strings.HasPrefix(path, "examples/") {
			folder := filepath.ToSlash(filepath.Dir(path))
			folders[folder] = append(folders[folder], path)
		}
		return err
	})
	if err != nil || len(folders) < 20 {
		t.Fatalf("%d folders, %v", len(folders), err)
	}
	return folders
}

func TestOnlyItsOwnPackageNamesAProtocol(t *testing.T) {
	named := regexp.MustCompile(`protocol\.(A|B|Mutual|Plain)\b|(Kind|Protocol\)?) [!=]= "(A|B|mutual|plain)"`)
	for folder, files := range sources(t) {
		for _, path := range files {
			if text, err := os.ReadFile(path); err != nil || !strings.HasPrefix(folder, "protocol") && named.Match(text) {
				t.Errorf("%s has %s (%v); ask the protocol's Traits instead", path, named.Find(text), err)
			}
		}
	}
}

func TestPackagesStaySmall(t *testing.T) {
	for folder, files := range sources(t) {
		if len(files) > 16 && folder != "adversary" {
			t.Errorf("%s has %d files; give one of its jobs a package", folder, len(files))
		}
	}
}

func TestImportsPointDown(t *testing.T) {
	layers := []string{"sim", "reports", "scenarios", "adversary", "devices", "server", "channel", "protocol", "engine"}
	layer := func(path string) int { top, _, _ := strings.Cut(path, "/"); return slices.Index(layers, top) }
	imports := map[string][]string{}
	for folder, files := range sources(t) {
		for _, path := range files {
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
			if err != nil {
				t.Fatal(err)
			}
			for _, spec := range file.Imports {
				if to, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "treverse/"); ours && !slices.Contains(imports[folder], to) {
					imports[folder] = append(imports[folder], to)
				}
			}
		}
	}
	var follow func(from, via string)
	follow = func(from, via string) {
		for _, to := range imports[via] {
			// Nothing under protocol may depend on the simulator, not even on its clock.
			if layer(to) >= 0 && layer(to) < layer(from) || strings.HasPrefix(from, "protocol") && to == "engine" {
				t.Errorf("%s imports %s, through %s", from, to, via)
			}
			if layer(to) < 0 {
				follow(from, to)
			}
		}
	}
	for folder := range imports {
		follow(folder, folder)
	}
}
