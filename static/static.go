// Package static embeds the styles, scripts and images. Every file in css/
// joins the bundle app.css, and every script in lib/ and js/ joins app.js,
// in name order: a new area adds a file and registers nothing.
package static

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"path"
	"strings"
	"sync"
)

// Prefix is the path under which assets are served.
const Prefix = "/static/"

//go:embed css js img lib status
var files embed.FS

var contentTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
	".png": "image/png",
}

// Asset is one servable file.
type Asset struct {
	URL         string // holds a hash of the content, so it may be cached indefinitely
	ContentType string
	Plain, Gzip []byte
}

var assets = sync.OnceValue(func() map[string]*Asset {
	all := map[string]*Asset{
		"app.css": newAsset("app.css", join("css/*.css")),
		"app.js":  newAsset("app.js", join("lib/*.js", "js/*.js")),
		// Public status pages load none of the dashboard.
		"status.css": newAsset("status.css", join("status/*.css")),
		"status.js":  newAsset("status.js", join("status/*.js")),
	}
	images, _ := fs.Glob(files, "img/*")
	for _, image := range images {
		all[path.Base(image)] = newAsset(path.Base(image), join(image))
	}
	return all
})

// URL is the address of a bundle, such as "app.css", or of a file in img/.
func URL(name string) string { return assets()[name].URL }

// Find returns the asset with this file name, hashed or not, or nil.
func Find(file string) *Asset {
	base, _, _ := strings.Cut(file, ".")
	return assets()[base+path.Ext(file)]
}

// join ignores errors: the patterns are constant and the files embedded.
func join(patterns ...string) []byte {
	var joined []byte
	for _, pattern := range patterns {
		names, _ := fs.Glob(files, pattern)
		for _, name := range names {
			content, _ := files.ReadFile(name)
			if len(joined) > 0 && path.Ext(name) == ".js" {
				joined = append(joined, "\n;\n"...)
			}
			joined = append(joined, content...)
		}
	}
	return joined
}

func newAsset(name string, content []byte) *Asset {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(content)
	_ = w.Close()
	sum := sha256.Sum256(content)
	ext := path.Ext(name)
	return &Asset{
		URL:         Prefix + strings.TrimSuffix(name, ext) + "." + hex.EncodeToString(sum[:5]) + ext,
		ContentType: contentTypes[ext],
		Plain:       content,
		Gzip:        packed.Bytes(),
	}
}
