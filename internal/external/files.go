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

	asHashed os.FileInfo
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
		names[i] = filepath.ToSlash(filepath.Clean(name))
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		f, err := p.hashFile(name)
		if err != nil {
			return nil, fmt.Errorf("plug-in %s depends on a file that cannot be read: %w", p.Name, err)
		}
		files = append(files, f)
	}
	return files, nil
}

// checkUnchanged is for each new process. One that had loaded an edited file would store its results under the hash of the old one.
func (p *Program) checkUnchanged() error {
	for _, f := range p.Files {
		now, err := os.Stat(p.path(f.Path))
		if err == nil && now.Size() == f.asHashed.Size() && now.ModTime().Equal(f.asHashed.ModTime()) {
			continue
		}
		if again, err := p.hashFile(f.Path); err != nil || again.SHA256 != f.SHA256 {
			const what = "depends on %s, which has changed since the study began; run it again, and name no file in a command that the program writes"
			return &fault{name: p.Name, what: fmt.Sprintf(what, text.Quote(f.Path))}
		}
	}
	return nil
}

func (p *Program) hashFile(name string) (File, error) {
	f, err := os.Open(p.path(name))
	if err != nil {
		return File{}, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return File{}, err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	return File{name, [sha256.Size]byte(hash.Sum(nil)), info}, err
}
