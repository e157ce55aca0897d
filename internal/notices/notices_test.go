package main

import (
	"debug/buildinfo"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"treverse/internal/check"
)

const host = runtime.GOOS + "/" + runtime.GOARCH

func noticesOf(t *testing.T, platform, program string) string {
	t.Helper()
	text, err := notices([]string{platform, program})
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheSimulatorsFontsAndBorrowedCodeAreCovered(t *testing.T) {
	t.Chdir(check.Root(t))
	text := noticesOf(t, host, "./sim")
	for _, want := range []string{
		"SIL OPEN FONT LICENSE",               // the Liberation fonts
		"Copyright (c) 2016 Bigelow & Holmes", // the Go fonts
		"----- licenses/ftl.txt",              // to which freetype's LICENSE only points
		"on the work of the FreeType Team.\n", // as that licence asks
		"----- THIRD_PARTY_LICENSES/Cephes-LICENSE",
		"----- src/vendor/golang.org/x/crypto/LICENSE",
		"Rodrigo Moraes", // in a comment of excelize
	} {
		if !strings.Contains(text, want) {
			t.Errorf("the notices lack %q", want)
		}
	}
}

// inProgram changes to the folder of a program that links the module everywhere, and on Windows the module bare too.
func inProgram(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("GOWORK", "off")
	for name, content := range map[string]string{
		"go.mod": "module program\ngo 1.26\nrequire (\nexample.com/everywhere v1.2.3\nexample.com/bare v0.1.0\n)\n" +
			"replace example.com/everywhere => ./everywhere\nreplace example.com/bare => ./bare\n",
		"main.go":         "package main\nimport _ \"example.com/everywhere/parent/used\"\nfunc main() {}\n",
		"main_windows.go": "package main\nimport _ \"example.com/bare\"\n",
		"LICENSE":         "<unwanted: the program's own>",

		"bare/go.mod":  "module example.com/bare\n",
		"bare/bare.go": "package bare\n",
		"bare/AUTHORS": "A list of authors is no licence.",

		"everywhere/go.mod":                    "module example.com/everywhere\ngo 1.26\n",
		"everywhere/Licence.md":                "<root>\nsecond line\n",
		"everywhere/PATENTS":                   "<patents>",
		"everywhere/README":                    "<unwanted: no notice>",
		"everywhere/licenses/more/other.txt":   "<folder>",
		"everywhere/parent/NOTICE":             "<parent>",
		"everywhere/parent/unused/LICENSE":     "<unwanted: not linked>",
		"everywhere/parent/used/COPYING":       "<package>",
		"everywhere/parent/used/fonts/OFL.txt": "<font>",
		"everywhere/parent/used/fonts/a.ttf":   "<unwanted: the font itself>",
		"everywhere/parent/used/license.go":    "// <comment>\n// Permission is hereby granted\n\n// <unwanted: code>\npackage used\n",
		"everywhere/parent/used/used.go": "// <comment>\n// Permission is hereby granted\n\npackage used\nimport _ \"embed\"\n" +
			"/*\n<block>\nRedistribution and use in any form\n*/\n\n//go:embed fonts/a.ttf\nvar Font string\n",
	} {
		if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

func TestEachNoticeOfWhatIsLinkedIsGivenOnce(t *testing.T) {
	inProgram(t)
	text := noticesOf(t, "linux/arm64", ".")
	for _, want := range []string{"\nexample.com/everywhere v1.2.3 => ./everywhere\n", "\nGo runtime and standard library go1.",
		"<root>\nsecond line\n", "<patents>", "<folder>", "<parent>", "<package>", "<font>", "<comment>", "<block>"} {
		if n := strings.Count(text, want); n != 1 {
			t.Errorf("%q is there %d times", want, n)
		}
	}
	if unwanted := regexp.MustCompile(`<unwanted.*|example.com/bare`).FindAllString(text, -1); unwanted != nil {
		t.Errorf("the notices hold %q", unwanted)
	}
}

func TestALinkedModuleMustHaveALicence(t *testing.T) {
	inProgram(t)
	_, err := notices([]string{"windows/amd64", "."})
	if err == nil || !strings.Contains(err.Error(), "example.com/bare v0.1.0") || !strings.Contains(err.Error(), "no licence file") {
		t.Fatalf("got %v", err)
	}
}

func TestMisuseIsAnError(t *testing.T) {
	for _, args := range [][]string{nil, {host}, {"linux", "."}, {host, "./missing"}} {
		if _, err := notices(args); err == nil {
			t.Errorf("%q gives no error", args)
		}
	}
}

func TestTheModulesAreThoseInTheBinary(t *testing.T) {
	check.Long(t)
	t.Chdir(check.Root(t))
	binary := filepath.Join(t.TempDir(), "treverse")
	if out, err := exec.Command("go", "build", "-o", binary, "./sim").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	info, err := buildinfo.ReadFile(binary)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"Go runtime and standard library " + info.GoVersion}
	for _, m := range info.Deps {
		want = append(want, m.Path+" "+m.Version)
	}
	var got []string
	for _, title := range regexp.MustCompile(`\n={78}\n(.*)\n={78}\n`).FindAllStringSubmatch(noticesOf(t, host, "./sim"), -1) {
		got = append(got, title[1])
	}
	if !slices.Equal(got, want) {
		t.Errorf("the notices name\n%q\nbut the binary holds\n%q", got, want)
	}
}
