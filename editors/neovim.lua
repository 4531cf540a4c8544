-- Bobbin in Neovim 0.7 or later. Copy this file to ~/.config/nvim/plugin/bobbin.lua.

---@type integer?
local client

vim.api.nvim_create_autocmd({ 'BufRead', 'BufNewFile' }, {
  pattern = '*.bob',
  callback = function(event)
    vim.bo.filetype = 'bobbin'
    vim.bo.commentstring = '// %s'
    vim.bo.omnifunc = 'v:lua.vim.lsp.omnifunc'
    vim.bo.tagfunc = 'v:lua.vim.lsp.tagfunc'
    -- Rust's highlighting is close enough.
    vim.bo.syntax = 'rust'
    ---@diagnostic disable-next-line: deprecated -- Neovim 0.7 has only the second.
    local start = vim.lsp.start or vim.lsp.start_client
    client = client or start({ name = 'bobbin', cmd = { 'bobbin', 'lsp' } })
    if client then vim.lsp.buf_attach_client(event.buf, client) end
    if type(vim.lsp.inlay_hint) == 'table' then vim.lsp.inlay_hint.enable(true, { bufnr = event.buf }) end
  end,
})
