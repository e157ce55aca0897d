package external

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"treverse/internal/text"
)

// File is one that a program's results depend on.
type File struct {
	Path   string // as the command or the program names it
	SHA256 [sha256.Size]byte
}

func (p *Program) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(p.Folder, name)
}

func (p *Program) checkFolder() error {
	if info, err := os.Stat(p.Folder); err != nil || !info.IsDir() {
		return fmt.Errorf("plug-in %s cannot run in %s, which is no folder", p.Name, text.Quote(p.Folder))
	}
	return nil
}

func (p *Program) isFile(name string) bool {
	info, err := os.Stat(p.path(name))
	return err == nil && info.Mode().IsRegular()
}

// hashFiles takes each word that names a file, also after an equals sign, and those that the program has listed.
func (p *Program) hashFiles() (files []File, err error) {
	var names []string
	for _, word := range p.Words {
		if _, value, _ := strings.Cut(word, "="); p.isFile(word) {
			names = append(names, word)
		} else if p.isFile(value) {
			names = append(names, value)
		}
	}
	for _, name := range p.hello.Files {
		if !p.isFile(name) {
			return nil, fmt.Errorf("plug-in %s says that it depends on %s, which is no file", p.Name, text.Quote(name))
		}
		names = append(names, name)
	}
	for i, name := range names {
		names[i] = cleaned(name)
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		sum, err := hashFile(p.path(name))
		if err != nil {
			return nil, fmt.Errorf("plug-in %s depends on a file that cannot be read: %w", p.Name, err)
		}
		files = append(files, File{name, sum})
	}
	return files, nil
}

// checkUnchanged is for each new process. One that had loaded an edited file would store its results under the hash of the old one.
// It looks only at those that the program has listed, as a command may also name files that it writes.
func (p *Program) checkUnchanged() error {
	for _, f := range p.Files {
		if !slices.ContainsFunc(p.hello.Files, func(name string) bool { return cleaned(name) == f.Path }) {
			continue
		}
		if sum, err := hashFile(p.path(f.Path)); err != nil || sum != f.SHA256 {
			return &fault{name: p.Name, what: fmt.Sprintf("depends on %s, which has changed since the study began; run it again", text.Quote(f.Path))}
		}
	}
	return nil
}

func cleaned(path string) string { return filepath.ToSlash(filepath.Clean(path)) }

func hashFile(path string) (sum [sha256.Size]byte, err error) {
	f, err := os.Open(path)
	if err != nil {
		return sum, err
	}
	defer f.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	hash.Sum(sum[:0])
	return sum, err
}
