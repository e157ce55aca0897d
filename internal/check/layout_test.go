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

// floors lists the folders from the top down. A package stands on the floor of the nearest
// folder that holds it, and imports only from that floor and those below.
var floors = []string{
	"sim",
	"reports",
	"scenarios",
	"internal/external",
	"internal/assess",
	"adversary",
	"devices",
	"server",
	"channel",
	"internal/radio",
	"internal/lorawan",
	"internal/population",
	"internal/sensitivity",
	"internal/doubt",
	"internal/document",
	"internal/stats",
	"internal/figure",
	"protocol/verifier",
	"protocol/enroll",
	"internal/steady",
	"internal/bestguess",
	"internal/pufmodel",
	"protocol",
	"engine",
	"internal/searchcost",
	"internal/autoscale",
	"internal/bch",
	"internal/streams",
	"internal/parallel",
	"internal/shortcut",
	"internal/setting",
	"internal/warning",
	"internal/text",
}

// tools build and check the product. They have no floor, and no part of the product imports them.
var tools = []string{"internal/asm", "internal/check", "internal/compat", "internal/notices", "internal/pages"}

// nearest returns the index of the nearest of some folders that holds a package, or −1.
func nearest(folders []string, path string) int {
	for ; path != "."; path = filepath.ToSlash(filepath.Dir(path)) {
		if i := slices.Index(folders, path); i >= 0 {
			return i
		}
	}
	return -1
}

// importsIn returns the project's own packages that a file imports.
func importsIn(t *testing.T, path string) (ours []string) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
	if err != nil {
		t.Fatal(err)
	}
	for _, spec := range file.Imports {
		if to, own := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), "treverse/"); own {
			ours = append(ours, to)
		}
	}
	return ours
}

func TestImportsPointDown(t *testing.T) {
	folders, clock := sources(t), slices.Index(floors, "engine")
	for _, floor := range floors {
		if folders[floor] == nil {
			t.Errorf("the floor %s holds no package", floor)
		}
	}
	for folder, files := range folders {
		if nearest(tools, folder) >= 0 {
			continue
		}
		floor := nearest(floors, folder)
		if floor < 0 {
			t.Errorf("%s has no floor; add it to the list", folder)
		}
		for _, path := range files {
			for _, to := range importsIn(t, path) {
				switch below := nearest(floors, to); {
				case below < floor:
					t.Errorf("%s imports %s, which is not below it", path, to)
				case below == clock && floor >= slices.Index(floors, "protocol/verifier"):
					t.Errorf("%s imports the engine, but a real verifier must need no simulator", path)
				}
			}
		}
	}
}

func TestNumberedStreamsHaveNames(t *testing.T) {
	numbered := regexp.MustCompile(`\.At\(-?\d+\)`)
	for folder, files := range sources(t) {
		for _, path := range files {
			text, err := os.ReadFile(path)
			if err != nil || nearest(tools, folder) < 0 && numbered.Match(text) {
				t.Errorf("%s has %s (%v); name the number in package streams", path, numbered.Find(text), err)
			}
		}
	}
}
