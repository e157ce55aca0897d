package main

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A text is one licence or notice, and where in its component it was found.
type text struct{ source, body string }

var (
	// These match whole words in the name of a file or a folder, as in LICENSE.md and THIRD_PARTY_LICENSES.
	licenceName = regexp.MustCompile(`(?i)(^|[-_.])((un)?licen[cs]es?|copying|ofl)($|[-_.])`)
	noticeName  = regexp.MustCompile(`(?i)(^|[-_.])(notices?|patents|authors|contributors|copyright)($|[-_.])`)
	codeName    = regexp.MustCompile(`\.(go|s|c|h|sh|py)$`)

	comment = regexp.MustCompile(`(?m)(^[ \t]*//.*\n)+|^[ \t]*/\*(?s:.*?)\*/`)
	// grant matches the words with which the BSD, MIT, ISC and Sun licences begin.
	grant = regexp.MustCompile(`Redistribution and use in|Permission is hereby granted|Permission to use, copy`)
)

// fontNotices are those that no name gives away. These fonts were turned into Go source, away from
// their terms. Each entry gives the start of the packages' import path, and the file in their module.
var fontNotices = map[string]string{
	"golang.org/x/image/font/gofont/":   "font/gofont/ttfs/README",
	"golang.org/x/image/font/basicfont": "font/testdata/fixed/README",
}

// texts returns a component's licence files, and then the licences that stand in its source.
func (c *component) texts() ([]text, error) {
	root := os.DirFS(c.root)
	folders, files := map[string]bool{".": true}, map[string]bool{}
	var sources []string
	for _, p := range c.packages {
		dir, err := filepath.Rel(c.root, p.Dir)
		if err != nil {
			return nil, err
		}
		dir = filepath.ToSlash(dir)
		for _, name := range slices.Concat(p.GoFiles, p.SFiles) {
			sources = append(sources, path.Join(dir, name))
		}
		for _, name := range slices.Concat(p.GoFiles, p.EmbedFiles) {
			for folder := path.Dir(path.Join(dir, name)); !folders[folder]; folder = path.Dir(folder) {
				folders[folder] = true
			}
		}
		for prefix, file := range fontNotices {
			if strings.HasPrefix(p.ImportPath, prefix) {
				files[file] = true
			}
		}
	}
	for folder := range folders {
		found, err := noticesIn(root, folder, false)
		if err != nil {
			return nil, err
		}
		if folder == "." && !slices.ContainsFunc(found, licenceName.MatchString) {
			return nil, fmt.Errorf("no licence file, such as LICENSE or COPYING, in %s; it cannot be shipped without one", c.root)
		}
		for _, file := range found {
			files[file] = true
		}
	}
	var texts []text
	for _, file := range slices.Sorted(maps.Keys(files)) {
		body, err := fs.ReadFile(root, file)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text{file, string(body)})
	}
	slices.Sort(sources)
	comments, err := licencesInComments(root, sources)
	return append(texts, comments...), err
}

// noticesIn lists the files of a folder that are named as notices are, or else all that are not code.
// A folder inside it that is named for licences counts in full.
func noticesIn(root fs.FS, folder string, all bool) (files []string, _ error) {
	entries, err := fs.ReadDir(root, folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name := entry.Name()
		switch wanted := all || licenceName.MatchString(name); {
		case entry.IsDir() && wanted:
			inner, err := noticesIn(root, path.Join(folder, name), true)
			if err != nil {
				return nil, err
			}
			files = append(files, inner...)
		case !entry.IsDir() && !codeName.MatchString(name) && (wanted || noticeName.MatchString(name)):
			files = append(files, path.Join(folder, name))
		}
	}
	return files, nil
}

// licencesInComments finds those that came with borrowed code, and that a module's own licence file
// often leaves out. One that heads many files is given once.
func licencesInComments(root fs.FS, sources []string) (texts []text, _ error) {
	for _, file := range sources {
		code, err := fs.ReadFile(root, file)
		if err != nil {
			return nil, err
		}
		for _, body := range comment.FindAllString(string(code), -1) {
			if grant.MatchString(body) && !slices.ContainsFunc(texts, func(t text) bool { return t.body == body }) {
				texts = append(texts, text{"a comment in " + file, body})
			}
		}
	}
	return texts, nil
}
