-- Drives Neovim's own client, set up by editors/neovim.lua, through an editing session on hints.bob.

---@param what string
---@param condition fun(): boolean
local function await(what, condition)
  assert(vim.wait(60000, condition, 10), 'timed out waiting for ' .. what)
end

---@param method string
---@param extra table?
---@return any
local function ask(method, extra)
  local parameters = vim.tbl_extend('force', vim.lsp.util.make_position_params(0, 'utf-16'), extra or {})
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, 'textDocument/' .. method, parameters, 60000)))
  return assert(answer and answer.result, method .. ' gave nothing')
end

local function session()
  await('the server', function()
    ---@diagnostic disable-next-line: deprecated -- Neovim 0.7 has only the second.
    local _, client = next((vim.lsp.get_clients or vim.lsp.get_active_clients)())
    return client ~= nil and client.initialized == true
  end)
  local whole = { start = { line = 0, character = 0 }, ['end'] = { line = 99, character = 0 } }
  assert(vim.inspect(ask('inlayHint', { range = whole })):find('thread'), 'no hint says thread')

  local line = 'fn size()->int{ "😀é".len()+smu(Nil) }'
  vim.api.nvim_buf_set_lines(0, -1, -1, true, { line })
  await('an error', function() return #vim.diagnostic.get(0) == 1 end)
  local found = vim.diagnostic.get(0)[1]
  assert(line:sub(found.col + 1, found.end_col) == 'smu', 'the error is misplaced')
  assert(found.message:find('did you mean `sum`'), found.message)

  vim.api.nvim_buf_set_text(0, found.lnum, found.col, found.lnum, found.end_col, { 'sum' })
  await('the error to go', function() return #vim.diagnostic.get(0) == 0 end)
  vim.api.nvim_win_set_cursor(0, { found.lnum + 1, found.col })
  assert(ask('hover').contents.value:find('fn sum(xs: List) -> int', 1, true), 'the hover is wrong')
  assert(ask('definition').range.start.line == 6, 'the definition is wrong')
  vim.api.nvim_win_set_cursor(0, { found.lnum + 1, line:find('len') - 1 })
  assert(vim.inspect(ask('completion')):find('starts_with'), 'the methods of str are not offered')

  vim.lsp.util.apply_text_edits(ask('formatting'), vim.api.nvim_get_current_buf(), 'utf-16')
  local last = vim.api.nvim_buf_get_lines(0, -2, -1, true)[1]
  assert(last == 'fn size() -> int { "😀é".len() + sum(Nil) }', last)
end

local passed, why = pcall(session)
io.stderr:write(passed and 'all steps passed\n' or tostring(why) .. '\n')
vim.cmd(passed and 'qall!' or 'cquit!')
